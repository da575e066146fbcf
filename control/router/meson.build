router = declare_dependency(
  link_with: static_library('router',
    'addresses.c', 'adjacencies.c', 'connected.c', 'draft.c', 'events.c', 'interface.c',
    'lifecycle.c', 'neighbor.c', 'next_hop.c', 'ports.c', 'rib.c', 'router.c', 'settle.c',
    'static_routes.c', 'vrf.c',
    dependencies: [jobs, ports, routes]),
  dependencies: [jobs, ports, routes])
