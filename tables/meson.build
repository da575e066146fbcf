tables_sources = files('array.c', 'cpu.c', 'cuckoo.c', 'fib.c', 'get.c', 'get_avx2.c', 'get_avx512.c', 'hosts.c', 'index.c', 'index_avx512.c',
  'listing.c', 'lookup.c', 'pages.c', 'pool.c', 'ranges.c', 'tree.c', 'reclaimer.c', 'shortcuts.c', 'slab.c', 'store.c', 'top.c', 'trie.c',
  'walk.c', 'walk_avx2.c', 'walk_avx512.c')

tables_library = static_library('tables', tables_sources, pic: true,
  c_args: '-fno-semantic-interposition', include_directories: root, dependencies: dpdk)
tables = declare_dependency(link_with: tables_library, include_directories: root,
  dependencies: [dpdk, threads])

# The same objects, for other programs. Under clang, a sanitizer's runtime comes from the program.
libsunflower = shared_library('sunflower', link_whole: tables_library, dependencies: dpdk,
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'libsunflower.map',
  link_depends: 'libsunflower.map', version: meson.project_version(), install: true,
  override_options: ['b_lundef=false'])
install_headers('cuckoo.h', 'fib.h', 'prefix.h', 'reclaimer.h', subdir: 'sunflower')
install_data('example/example.c', install_dir: docdir / 'examples')
import('pkgconfig').generate(name: 'sunflower', requires: 'libdpdk',
  libraries: ['-L${libdir}', '-lsunflower'],
  description: 'Cuckoo hash tables and route lookup whose readers never wait')

if get_option('tests')
  subdir('tests')
  subdir('bench')
endif
