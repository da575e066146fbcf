tables_library = static_library('tables', 'cuckoo.c', 'fib.c', 'pages.c', 'reclaimer.c',
  include_directories: root, dependencies: dpdk)
tables = declare_dependency(link_with: tables_library, include_directories: root,
  dependencies: [dpdk, threads])

if get_option('tests')
  subdir('bench')
endif
