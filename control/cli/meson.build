# Built in any case, for the linter.
annotations = static_library('thread_sanitizer', 'tests/thread_sanitizer.c', dependencies: daemon,
  build_by_default: false)
sanitizer = []
if get_option('b_sanitize') == 'thread'
  sanitizer = declare_dependency(link_whole: annotations,
    link_args: ['-Wl,--wrap=rte_eal_remote_launch,--wrap=rte_eal_mp_wait_lcore',
      '-Wl,--wrap=rte_pktmbuf_pool_create,--wrap=rte_ring_init'])
endif

cli = declare_dependency(
  link_with: static_library('cli', 'lookup.c', 'offline.c', 'replay.c', 'run.c', 'traces.c',
    'two_routers.c', 'whatif.c',
    dependencies: [check, daemon, gen, whatif]),
  sources: files('main.c'),
  dependencies: [check, daemon, gen, selftest, whatif, sanitizer])

subdir('tests')
