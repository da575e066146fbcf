if get_option('tests')
  executable('bench-tail', 'tail.c', dependencies: [replay, eal])
  executable('sunflower-timed', 'turns.c', dependencies: cli,
    link_args: '-Wl,--wrap=sf_slowpath_poll')
endif
