libevent = dependency('libevent')
fuzzers = {}

# Each uses only those before it.
subdir('base')
subdir('jobs')
subdir('input')
subdir('routes')
subdir('syntax')
subdir('ctl')
subdir('gen')
subdir('machine')
subdir('eal')
subdir('lacp')
subdir('ports')
subdir('router')
subdir('replay')
subdir('commands')
subdir('check')
subdir('slowpath')
subdir('host')
subdir('metrics')
subdir('state')
subdir('socket')
subdir('daemon')
subdir('cli')
subdir('bench')
subdir('ports/tests') # the whole program, on mock devices

foreach name, fuzzer : fuzzers
  if get_option('fuzzers')
    executable('fuzz-' + name, fuzzer['sources'], dependencies: fuzzer['needs'],
      link_args: '-fsanitize=fuzzer')
  elif get_option('tests') # for the linter
    static_library('fuzz-' + name, fuzzer['sources'], dependencies: fuzzer['needs'],
      build_by_default: false)
  endif
endforeach
