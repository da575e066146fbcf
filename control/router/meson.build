router = declare_dependency(
  link_with: static_library('router',
    'addresses.c', 'interface.c', 'neighbor.c', 'next_hop.c', 'rib.c', 'router.c', 'routes.c',
    dependencies: [ports, routes]),
  dependencies: [ports, routes])
