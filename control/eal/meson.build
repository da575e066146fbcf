# DPDK 22.11 calls some functions experimental that later releases keep unchanged.
dpdk_newer = declare_dependency(compile_args: '-DALLOW_EXPERIMENTAL_API')

eal = declare_dependency(
  link_with: static_library('eal', 'eal.c', 'interrupts.c', 'numa.c', 'prefault.c',
    dependencies: [machine, dataplane, dpdk_newer]),
  dependencies: [machine, dataplane])

subdir('tests')
