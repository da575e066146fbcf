subdir('base')
subdir('input')
subdir('routes')
subdir('gen')
