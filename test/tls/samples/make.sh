#!/bin/sh
# Makes the samples in this folder with OpenSSL 3. Their keys protect nothing.
set -eu
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
ec='-newkey ec -pkeyopt ec_paramgen_curve:P-256'

certify() { # name, issuer or '', further arguments
  name=$1 issuer=$2
  shift 2
  openssl req -x509 -config /dev/null -nodes -days 36500 -subj "/CN=$name" -keyout "$work/$name.key" \
    -out "$work/$name.pem" ${issuer:+-CA "$work/$issuer.pem" -CAkey "$work/$issuer.key"} "$@" 2>/dev/null
}
pack() { # file, owner, password, further arguments
  file=$1 owner=$2 password=$3
  shift 3
  openssl pkcs12 -export -in "$work/$owner.pem" -inkey "$work/$owner.key" -certfile ca.pem -out "$file" \
    -passout "pass:$password" "$@"
}

certify ca '' $ec -addext basicConstraints=critical,CA:true,pathlen:0
certify rsa-ca '' -newkey rsa:2048 -addext basicConstraints=critical,CA:true
certify ec ca $ec -addext subjectAltName=IP:127.0.0.1
certify rsa ca -newkey rsa:2048 -addext subjectAltName=IP:127.0.0.1
certify self-signed '' $ec -addext subjectAltName=IP:127.0.0.1
certify client-only ca $ec -addext subjectAltName=IP:127.0.0.1 -addext extendedKeyUsage=clientAuth
certify forbidden-ca ca $ec -addext basicConstraints=critical,CA:true
certify too-deep forbidden-ca $ec -addext subjectAltName=IP:127.0.0.1

cp "$work/ca.pem" "$work/ec.pem" "$work/ec.key" .
for name in self-signed client-only; do cat "$work/$name.pem" "$work/$name.key" >"$name.pem"; done
cat "$work/too-deep.pem" "$work/forbidden-ca.pem" "$work/too-deep.key" >too-deep.pem
openssl x509 -in ca.pem -outform DER -out ca.der
openssl crl2pkcs7 -nocrl -certfile "$work/rsa-ca.pem" -certfile ca.pem -out bundle.p7b
openssl pkcs7 -in bundle.p7b -outform DER -out bundle.p7c
openssl pkcs8 -topk8 -in ec.key -passout pass:çay -out ec-encrypted.key
openssl pkcs8 -topk8 -in ec.key -passout pass:çay -outform DER -out ec-encrypted.der
openssl ec -in ec.key -aes128 -passout pass:çay -out ec-traditional.key
openssl ec -in ec.key -outform DER -out ec-key.der
pack rsa-rc2.p12 rsa secret -legacy
pack ec-rc2.p12 ec çay -legacy
pack ec-aes.p12 ec çay
pack ec-mixed.p12 ec çay -legacy -keypbe AES-256-CBC
pack ec-open.p12 ec ''

# For fuzzing: one round keeps it quick, and without an integrity check, damage reaches the inner parts.
bare() { # file, further arguments
  file=$1
  shift
  openssl pkcs12 -export -in ec.pem -inkey ec.key -out "$file" -passout pass:secret -iter 1 -nomac "$@"
}
bare bare-aes.p12 -certpbe AES-256-CBC
bare bare-legacy.p12 -legacy -certpbe PBE-SHA1-RC2-40
bare bare-plain.p12 -keypbe NONE -certpbe NONE
openssl pkcs12 -export -in ec.pem -inkey ec.key -out checked.p12 -passout pass:secret -iter 1
