const tasks = new Set<() => void>();

function runTasks(): void {
  for (const task of tasks) task();
}

/** Runs `task` if the process exits before `cancelAtExit`. One listener serves all, and is there only while needed. */
export function atExit(task: () => void): void {
  if (tasks.size === 0) process.on('exit', runTasks);
  tasks.add(task);
}

export function cancelAtExit(task: () => void): void {
  if (tasks.delete(task) && tasks.size === 0) process.off('exit', runTasks);
}
