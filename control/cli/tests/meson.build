executable('sunflower-faulty', 'faults.c', dependencies: [cli, cmocka.partial_dependency()],
  link_args: '-Wl,--wrap=sf_fib_lookup4,--wrap=fdatasync,--wrap=fsync')
