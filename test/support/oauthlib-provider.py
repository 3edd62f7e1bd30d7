"""An OAuth 1.0a provider on oauthlib. It prints its port, and serves loopback until it is ended.

The argument is the consumer's public key in PEM. The user says no if the authorization URL has `deny`.
"""

import string
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from oauthlib.oauth1 import RequestValidator, ResourceEndpoint, WebApplicationServer

tokens = {"given": {"oauth_token_secret": "tökén sécret&"}}
nonces = set()


class Validator(RequestValidator):
    enforce_ssl = False
    safe_characters = set(string.ascii_letters + string.digits)
    client_key_length = access_token_length = (1, 30)
    dummy_client = dummy_request_token = dummy_access_token = "dummy"

    def validate_client_key(self, key, request):
        return key == "app"

    def get_client_secret(self, key, request):
        return "cönsumer secret&+"

    def get_rsa_key(self, key, request):
        return sys.argv[1]

    def validate_timestamp_and_nonce(self, key, timestamp, nonce, request, **_):
        is_new = nonce not in nonces
        nonces.add(nonce)
        return is_new

    def save_request_token(self, token, request):
        tokens[token["oauth_token"]] = {**token, "callback": request.redirect_uri}

    def get_request_token_secret(self, key, token, request):
        return tokens.get(token, {}).get("oauth_token_secret", "")

    def validate_request_token(self, key, token, request):
        return token in tokens

    def verify_request_token(self, token, request):
        return token in tokens

    def invalidate_request_token(self, key, token, request):
        del tokens[token]

    def get_redirect_uri(self, token, request):
        return tokens[token]["callback"]

    def save_verifier(self, token, verifier, request):
        tokens[token].update(verifier)

    def validate_verifier(self, key, token, verifier, request):
        return tokens[token].get("oauth_verifier") == verifier

    def accept(self, *_, **__):
        return True

    def no_realms(self, *_):
        return []

    save_access_token = save_request_token
    get_access_token_secret = get_request_token_secret
    validate_access_token = validate_request_token
    check_realms = validate_realms = validate_requested_realms = validate_redirect_uri = accept
    get_realms = get_default_realms = no_realms


provider = WebApplicationServer(Validator())
resources = ResourceEndpoint(Validator())


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def route(self, body):
        request = (f"http://{self.headers['Host']}{self.path}", self.command, body, dict(self.headers))
        path = self.path.split("?")[0]
        if path == "/request":
            return provider.create_request_token_response(*request)
        if path == "/access":
            return provider.create_access_token_response(*request, credentials={"screen_name": "ada"})
        if path == "/authorize":
            headers, text, status = provider.create_authorization_response(*request)
            if "deny" in self.path:
                headers["Location"] = headers["Location"].replace("oauth_verifier", "ignored")
            return headers, text, status
        is_valid, _ = resources.validate_protected_resource_request(*request)
        return {}, f"signed {body}".strip(), 200 if is_valid else 401

    def answer(self):
        headers, text, status = self.route(self.rfile.read(int(self.headers.get("Content-Length", 0))).decode())
        body = (text or "").encode()
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(body)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    do_GET = do_POST = answer

    def log_message(self, *_):
        pass


server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
print(server.server_port, flush=True)
server.serve_forever()
