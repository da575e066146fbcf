dataplane = declare_dependency(
  link_with: static_library('dataplane',
    'egress.c', 'engine.c', 'flow.c', 'histogram.c', 'ipv4.c', 'ipv4_avx2.c', 'ipv6.c',
    'link.c', 'memory.c', 'pipeline.c', 'referral.c', 'tally.c', 'transmit.c', 'verdict.c',
    'worker.c',
    dependencies: [tables, dpdk]),
  dependencies: [tables, dpdk])

subdir('tests')
