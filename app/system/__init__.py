"""The operating system: folders, safe writing, helper processes and the packages that lowcut needs."""
