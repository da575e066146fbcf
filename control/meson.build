libevent = dependency('libevent')
fuzzers = {}

# DPDK's headers bring in every x86 intrinsic, which is half of the time that a file here takes to
# compile. Where they can do without, the compiler is told that it has seen those already.
only_sse = ['-includenmmintrin.h', '-D_IMMINTRIN_H_INCLUDED', '-D_X86INTRIN_H_INCLUDED',
  '-D__IMMINTRIN_H', '-D__X86INTRIN_H']
if cc.compiles('#include <rte_ethdev.h>\n#include <rte_ip_frag.h>', dependencies: dpdk,
    args: only_sse + ['-D_GNU_SOURCE', '-Werror', '-Wsystem-headers', '-Wimplicit'],
    name: 'DPDK with only SSE')
  dataplane = declare_dependency(dependencies: dataplane, compile_args: only_sse)
endif

# Each uses only those before it.
subdir('base')
subdir('jobs')
subdir('input')
subdir('route_files')
subdir('syntax')
subdir('ctl')
subdir('gen')
subdir('machine')
subdir('eal')
subdir('lacp')
subdir('publish')
subdir('devices')
subdir('router')
subdir('igmp')
subdir('trace')
subdir('replay')
subdir('commands')
subdir('whatif')
subdir('config')
subdir('state')
subdir('mgmt')
subdir('check')
subdir('slowpath')
subdir('host')
subdir('metrics')
subdir('sflow')
subdir('socket')
subdir('daemon')
subdir('selftest')
subdir('cli')
subdir('bench')
subdir('devices/tests') # the whole program, on mock devices

foreach name, fuzzer : fuzzers
  if get_option('fuzzers')
    executable('fuzz-' + name, fuzzer['sources'], dependencies: fuzzer['needs'],
      link_args: '-fsanitize=fuzzer')
  elif get_option('tests') # for the linter
    static_library('fuzz-' + name, fuzzer['sources'], dependencies: fuzzer['needs'],
      build_by_default: false)
  endif
endforeach
