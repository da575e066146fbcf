if get_option('tests')
  executable('bench-tail', 'tail.c', dependencies: [replay, eal])
  executable('sunflower-timed', 'turns.c', dependencies: cli,
    link_args: '-Wl,--wrap=sf_slowpath_poll')
  if host_machine.cpu_family() == 'x86_64'
    shared_module('bench-nic', 'nic/driver.c', 'nic/rings.c', name_prefix: '',
      include_directories: root, dependencies: [dpdk, dependency('libpcap')])
  endif
endif
