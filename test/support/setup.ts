// The machine's own proxy settings must not steer the tests, or the processes that they start.
for (const name of Object.keys(process.env)) {
  if (/^(https?|all|no|ftp|wss?)_proxy$/i.test(name)) delete process.env[name];
}
