# Each uses only those before it.
devices = declare_dependency(
  link_with: static_library('devices',
    'device_string.c', 'kernel_link.c', 'pools.c', 'af_packet.c', 'af_xdp.c', 'memif.c',
    'farewell.c', 'fast_free.c', 'steering.c',
    'alarms.c', 'habits.c', 'probe.c', 'link_settings.c', 'module.c', 'link_facts.c',
    'queues.c', 'filters.c', 'counters.c', 'nic.c', 'device_thread.c', 'device.c',
    'bond.c', 'lower_device.c',
    dependencies: [input, eal, publish, lacp, threads, libm, dpdk_newer]),
  dependencies: [input, eal, publish, lacp, threads, libm])

