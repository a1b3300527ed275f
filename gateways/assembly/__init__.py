"""One exchange put together from its parts, and run on an event loop. The server and each simulated venue have one."""
