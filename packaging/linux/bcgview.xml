<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-bcgview-project">
    <comment>BCGView project</comment>
    <sub-class-of type="application/vnd.sqlite3"/>
    <icon name="bcgview"/>
    <glob pattern="*.bcgproj"/>
  </mime-type>
</mime-info>
