# Each uses only those before it.
ports = declare_dependency(
  link_with: static_library('ports',
    'device_string.c', 'kernel_link.c', 'pools.c', 'af_packet.c', 'af_xdp.c', 'memif.c',
    'alarms.c', 'probe.c', 'queues.c', 'filters.c', 'counters.c', 'nic.c', 'steward.c', 'device.c',
    'bond.c', 'carrier.c',
    dependencies: [input, eal, lacp, threads, dpdk_newer]),
  dependencies: [input, eal, lacp, threads])

