scdoc = find_program('scdoc')
foreach page : ['sunflower.1', 'sunflowerctl.1']
  custom_target(page, input: 'man' / page + '.scd', output: page, command: scdoc, feed: true,
    capture: true, install: true, install_dir: get_option('mandir') / 'man1')
endforeach

install_subdir('.', install_dir: docdir / 'docs', strip_directory: true,
  exclude_directories: 'man', exclude_files: 'meson.build')
