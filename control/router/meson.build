router = declare_dependency(
  link_with: static_library('router',
    'address_set.c', 'addresses.c', 'adjacencies.c', 'borrowers.c', 'chains.c', 'connected.c',
    'draft.c', 'events.c', 'eviction.c', 'failover.c', 'identity.c', 'interface.c',
    'lifecycle.c', 'load.c',
    'neighbor.c', 'next_hop.c', 'opening.c', 'ports.c', 'reception.c', 'rib.c', 'ribs.c',
    'router.c', 'salt.c', 'settle.c', 'source.c', 'static_routes.c', 'table_names.c', 'vrf.c', 'vrfs.c', 'walk.c',
    dependencies: [jobs, ports, routes]),
  dependencies: [jobs, ports, routes])

subdir('tests')
