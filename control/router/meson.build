router = declare_dependency(
  link_with: static_library('router',
    'address_set.c', 'addresses.c', 'path_list.c', 'connected.c',
    'draft.c', 'events.c', 'eviction.c', 'failover.c', 'identity.c', 'interface.c',
    'lifecycle.c', 'inquiry.c', 'load.c', 'match.c',
    'neighbor.c', 'next_hop.c', 'opening.c', 'port_request.c', 'ports.c', 'member_change.c', 'reconfig.c',
    'mrib.c', 'streams.c',
    'bond_settings.c', 'rx_filters.c', 'rib.c', 'ribs.c',
    'router.c', 'source.c', 'bound.c', 'stats.c', 'static_routes.c', 'table_names.c', 'vrf.c', 'vrfs.c', 'walk.c',
    dependencies: [jobs, devices, syntax]),
  dependencies: [jobs, devices, syntax])

subdir('tests')
