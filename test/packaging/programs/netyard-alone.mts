import { useStandardSchemes } from './standard.mjs';

useStandardSchemes(JSON.parse(process.argv[2])).then((said) => console.log(said.join(' ')));
