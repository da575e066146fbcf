router = declare_dependency(
  link_with: static_library('router',
    'address_set.c', 'addresses.c', 'adjacencies.c', 'connected.c', 'draft.c', 'events.c',
    'eviction.c', 'interface.c', 'lifecycle.c', 'load.c', 'neighbor.c', 'next_hop.c', 'ports.c',
    'rib.c', 'ribs.c', 'router.c', 'settle.c', 'source.c', 'standbys.c', 'static_routes.c', 'vrf.c',
    'walk.c',
    dependencies: [jobs, ports, routes]),
  dependencies: [jobs, ports, routes])
