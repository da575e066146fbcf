tables_sources = files('cpu.c',
  'cuckoo/array.c', 'cuckoo/get.c', 'cuckoo/get_avx2.c', 'cuckoo/get_avx512.c', 'cuckoo/table.c',
  'fib/avx2.c', 'fib/avx512.c', 'fib/change.c', 'fib/hosts.c', 'fib/index.c',
  'fib/listing.c', 'fib/lookup.c', 'fib/nodes.c', 'fib/ranges.c', 'fib/scalar.c',
  'fib/shortcuts.c', 'fib/store.c', 'fib/top.c', 'fib/tree.c', 'fib/trie.c',
  'memory/pages.c', 'memory/pool.c', 'memory/reclaimer.c', 'memory/slab.c')

tables_library = static_library('tables', tables_sources, pic: true,
  c_args: '-fno-semantic-interposition', include_directories: root, dependencies: dpdk)
tables = declare_dependency(link_with: tables_library, include_directories: root,
  dependencies: [dpdk, threads])

# The same objects, for other programs. Under clang, a sanitizer's runtime comes from the program.
libsunflower = shared_library('sunflower', link_whole: tables_library, dependencies: dpdk,
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'libsunflower.map',
  link_depends: 'libsunflower.map', version: meson.project_version(), install: true,
  override_options: ['b_lundef=false'])
install_headers('cuckoo.h', 'fib.h', 'prefix.h', 'reclaimer.h', 'version.h', subdir: 'sunflower')
install_data('example/example.c', install_dir: docdir / 'examples')
import('pkgconfig').generate(name: 'sunflower', requires: 'libdpdk',
  libraries: ['-L${libdir}', '-lsunflower'],
  description: 'Cuckoo hash tables and route lookup whose readers never wait')

if get_option('tests')
  subdir('tests')
  subdir('bench')
  subdir('study')
endif
