configure_file(input: 'sunflower.service.in', output: 'sunflower.service',
  configuration: {'bindir': get_option('prefix') / get_option('bindir'),
                  'docdir': get_option('prefix') / docdir},
  install_dir: 'lib/systemd/system')
install_data('sunflower-generator', install_dir: 'lib/systemd/system-generators',
  install_mode: 'rwxr-xr-x')

foreach program : ['sunflower', 'sunflowerctl']
  install_data('completion.bash', rename: program,
    install_dir: get_option('datadir') / 'bash-completion/completions')
endforeach

# Not into /etc, where installing again would overwrite the operator's own.
install_data('sunflower.conf', install_dir: docdir / 'examples')

install_data('sunflower-alerts.yml', 'sunflower-dashboard.json',
  install_dir: get_option('datadir') / 'sunflower')
