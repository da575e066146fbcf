if get_option('tests')
  executable('bench-tail', 'tail.c', dependencies: [replay, eal])
endif
