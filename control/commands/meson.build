commands = declare_dependency(
  link_with: static_library('commands',
    'addr.c', 'arguments.c', 'config.c', 'effects.c', 'igmp.c', 'layout.c', 'link_show.c',
    'live_replay.c', 'neigh.c', 'port.c',
    'mroute_change.c', 'mroute_show.c', 'mroute_words.c',
    'latency.c', 'port_show.c', 'port_stats.c', 'port_words.c',
    'reply.c', 'request.c', 'route_change.c', 'route_query.c', 'stats.c',
    'monitor.c', 'sflow.c', 'sflow_words.c', 'stream.c', 'trace.c',
    'vrf.c', 'vrf_words.c',
    dependencies: [igmp, libevent, replay, syntax, trace]),
  dependencies: [igmp, libevent, replay, syntax, trace])

subdir('tests')
