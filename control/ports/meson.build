ports = declare_dependency(
  link_with: static_library('ports',
    'af_packet.c', 'device.c', 'kernel_link.c', 'pools.c', 'probe.c',
    dependencies: [input, dataplane]),
  dependencies: [input, dataplane])
