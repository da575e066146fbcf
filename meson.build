project('sunflower', 'c',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>= 0.61',
  default_options: ['warning_level=2', 'optimization=3', 'debug=true'])

cc = meson.get_compiler('c')
oldest = {'gcc': '16', 'clang': '22'}.get(cc.get_id(), '0')
if cc.version().version_compare('<' + oldest)
  error('Sunflower needs GCC 16 or clang 22, not', cc.get_id(), cc.version())
endif
# Not c_std, since meson knows C23 only from 1.4.
add_project_arguments('-std=c23', language: 'c')
# Keys are compared as bytes, so {0} must clear all of a union, not only its first member.
add_project_arguments(cc.get_supported_arguments('-fzero-init-padding-bits=unions'), language: 'c')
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
