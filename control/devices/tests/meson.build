# Hidden, so that these stand in for DPDK's functions in our code, but not in its own.
executable('sunflower-strict', 'strict_cable.c', 'strict_driver.c', 'strict_profiles.c',
  'strict_rig.c', 'strict_wire.c', 'strict_flows.c', 'strict_link.c',
  dependencies: [cli, dpdk_newer, cmocka.partial_dependency()], gnu_symbol_visibility: 'hidden')

# It links nothing, since the programs that start a router get it too.
shared_module('nap', 'nap.c', name_prefix: '', override_options: ['b_sanitize=none'],
  c_args: '-fno-sanitize=all', link_args: '-fno-sanitize=all', include_directories: root,
  dependencies: [dpdk.partial_dependency(compile_args: true, includes: true),
    cmocka.partial_dependency()])
