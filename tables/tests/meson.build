wrapped = {'faults': '-Wl,--wrap=sf_pages_take',
  'memory': '-Wl,--wrap=sf_pages_take,--wrap=mmap64,--wrap=munmap'}
naive = static_library('naive', 'naive.c', dependencies: [tables, cmocka])
foreach name : ['cuckoo', 'patterns', 'fib', 'large', 'listing', 'memory', 'faults', 'stress',
    'capacity', 'version']
  test(name,
    executable('test_' + name, 'test_' + name + '.c', link_with: naive,
      dependencies: [tables, cmocka], link_args: wrapped.get(name, [])),
    suite: name in ['stress', 'capacity'] ? name : 'tables', timeout: 120)
endforeach

# The same tables, with a hook at each shared load and store.
traced = static_library('traced', tables_sources, 'naive.c', 'turns.c', c_args: '-DSF_TRACED',
  include_directories: root, dependencies: [dpdk, cmocka], override_options: ['optimization=1'])
foreach name : ['interleaved_gets', 'interleaved_lookups']
  test(name,
    executable('test_' + name, 'test_' + name + '.c', link_with: traced, include_directories: root,
      dependencies: [dpdk, cmocka], link_args: '-Wl,--wrap=sf_grace_await'),
    suite: 'tables', timeout: 60)
endforeach

check_model = find_program('check-model')
foreach flaw : ['NONE', 'CLEAR_BEFORE_COPY', 'NO_GRACE_FOR_BACKWARD_MOVE', 'FILTER_SET_LATE',
    'FILTER_READ_EARLY', 'PUBLISH_BEFORE_COPY', 'NO_GRACE_BEFORE_FREE']
  test('narrow-' + flaw.to_lower(), check_model, args: ['0', flaw], suite: 'model')
endforeach
foreach flaw : ['NONE', 'FULL_BEFORE_FILLED', 'NO_SECOND_LOOK_AT_GENERATION',
    'NO_GRACE_FOR_GENERATION', 'TORN_SLOT_ENDS_SEARCH']
  test('wide-' + flaw.to_lower(), check_model, args: ['1', flaw], suite: 'model', timeout: 60)
endforeach
