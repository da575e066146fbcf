project('sunflower', 'c',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>= 0.61',
  default_options: ['c_std=c11', 'warning_level=2', 'optimization=3', 'debug=true'])

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE', '-DSF_VERSION="@0@"'.format(meson.project_version()),
  '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wvla',
  language: 'c')
# A worker must never enter the dynamic linker.
add_project_link_arguments('-Wl,-z,now', language: 'c')
if get_option('fuzzers')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif

root = include_directories('.')
dpdk = dependency('libdpdk', version: '>= 22.11', include_type: 'system')
threads = dependency('threads')
libm = cc.find_library('m')
docdir = get_option('datadir') / 'doc/sunflower'
cmocka = get_option('tests') ? dependency('cmocka') : disabler()

subdir('tables')
subdir('dataplane')
subdir('control')
subdir('docs')
subdir('scripts/packaging')

sunflower = executable('sunflower', dependencies: cli, install: true)
sunflowerctl = executable('sunflowerctl', dependencies: ctl, install: true)
install_data('README.md', 'LICENSE', install_dir: docdir)
