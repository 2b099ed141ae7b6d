"""What lowcut needs from the operating system: folders, safe writing, the log, threads and child processes."""
