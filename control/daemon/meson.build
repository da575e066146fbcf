daemon_needs = [eal, host, metrics, sflow, slowpath, socket]
daemon = declare_dependency(
  link_with: static_library('daemon', 'daemon.c', 'preflight.c', 'succession.c',
    dependencies: daemon_needs),
  dependencies: daemon_needs)
