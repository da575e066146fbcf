# Hidden, so that these stand in for DPDK's functions in our code, but not in its own.
executable('sunflower-strict', 'strict_cable.c', 'strict_driver.c', 'strict_profiles.c',
  'strict_rig.c', 'strict_wire.c', 'strict_flows.c', 'strict_link.c',
  dependencies: [cli, dpdk_newer, cmocka.partial_dependency()], gnu_symbol_visibility: 'hidden')
