slowpath = declare_dependency(
  link_with: static_library('slowpath',
    'announcer.c', 'arp.c', 'from_host.c', 'icmp.c', 'local.c', 'mld.c', 'ndp.c', 'output.c', 'packet.c',
    'receivers.c', 'resolver.c', 'route.c', 'slowpath.c',
    c_args: '-DALLOW_EXPERIMENTAL_API', # rte_ipv4_fragment_copy_nonseg_packet
    dependencies: igmp),
  dependencies: igmp)

subdir('tests')
