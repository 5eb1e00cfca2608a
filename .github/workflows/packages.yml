name: Packages

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          persist-credentials: false
      - uses: actions/setup-python@e797f83bcb11b83ae66e0230d6156d7c80228e7c # v6.0.0
        with:
          python-version: "3.11"
      - name: The tag names the version
        if: github.ref_type == 'tag'
        run: test "$GITHUB_REF_NAME" = "v$(python -c 'import bcgview; print(bcgview.__version__)')"
      - run: .ci/run

  package:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: windows, runner: windows-2022 }
          - { system: macos-arm64, runner: macos-15 }
          - { system: macos-x86_64, runner: macos-15-intel }
          # A Linux bundle needs a C library as new as that of the system that built it, so that is an old one.
          - { system: linux, runner: ubuntu-24.04, container: "debian:12" }
    runs-on: ${{ matrix.runner }}
    container: ${{ matrix.container || '' }}
    timeout-minutes: 60
    env:
      PYTHONUTF8: "1"
      SIGNS_WINDOWS: ${{ secrets.WINDOWS_CERTIFICATE != '' }}
      SIGNS_MACOS: ${{ secrets.MACOS_CERTIFICATE != '' }}
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          persist-credentials: false
      # In a container, setup-python would give the host's Python, which needs the host's newer C library.
      - name: Install Debian's Python, and Qt's libraries for the bundle to copy
        if: runner.os == 'Linux'
        env:
          DEBIAN_FRONTEND: noninteractive
        run: |
          apt-get update
          xargs apt-get install -y binutils ca-certificates libpython3.11 python3-venv xauth xvfb < packaging/linux/debian-packages.txt
          python3 -m venv "$RUNNER_TEMP/environment"
          echo "$RUNNER_TEMP/environment/bin" >> "$GITHUB_PATH"
      - uses: actions/setup-python@e797f83bcb11b83ae66e0230d6156d7c80228e7c # v6.0.0
        if: runner.os != 'Linux'
        with:
          python-version: "3.11"
      - run: python -m pip install --no-deps -r packaging/locks/${{ matrix.system }}.txt

      - name: Install NSIS
        if: runner.os == 'Windows'
        run: |
          choco install nsis --no-progress
          echo 'C:\Program Files (x86)\NSIS' >> "$GITHUB_PATH"

      - name: Unpack the Windows certificate
        if: runner.os == 'Windows' && env.SIGNS_WINDOWS == 'true'
        env:
          CERTIFICATE: ${{ secrets.WINDOWS_CERTIFICATE }}
        run: |
          base64 --decode <<< "$CERTIFICATE" > "$RUNNER_TEMP/certificate.pfx"
          echo "WINDOWS_CERTIFICATE_FILE=$RUNNER_TEMP/certificate.pfx" >> "$GITHUB_ENV"
          tools=("/c/Program Files (x86)/Windows Kits/10/bin/"10.*/x64)
          cygpath --windows "${tools[-1]}" >> "$GITHUB_PATH"

      - name: Unpack the macOS certificate
        if: runner.os == 'macOS' && env.SIGNS_MACOS == 'true'
        env:
          CERTIFICATE: ${{ secrets.MACOS_CERTIFICATE }}
          PASSWORD: ${{ secrets.MACOS_CERTIFICATE_PASSWORD }}
        run: |
          keychain="$RUNNER_TEMP/signing.keychain-db" key=$(uuidgen)
          base64 --decode <<< "$CERTIFICATE" > "$RUNNER_TEMP/certificate.p12"
          security create-keychain -p "$key" "$keychain"
          security set-keychain-settings -lut 7200 "$keychain"
          security unlock-keychain -p "$key" "$keychain"
          security import "$RUNNER_TEMP/certificate.p12" -P "$PASSWORD" -k "$keychain" -T /usr/bin/codesign
          security set-key-partition-list -S apple-tool:,apple: -k "$key" "$keychain" > /dev/null
          security list-keychains -d user -s "$keychain"
          identity=$(security find-identity -v -p codesigning "$keychain" | awk '/Developer ID Application/ {print $2; exit}')
          echo "MACOS_SIGNING_IDENTITY=${identity:?The certificate is no Developer ID Application certificate}" >> "$GITHUB_ENV"

      - name: Build
        env:
          WINDOWS_CERTIFICATE_PASSWORD: ${{ secrets.WINDOWS_CERTIFICATE_PASSWORD }}
          APPLE_ID: ${{ secrets.APPLE_ID }}
          APPLE_TEAM_ID: ${{ secrets.APPLE_TEAM_ID }}
          APPLE_APP_PASSWORD: ${{ secrets.APPLE_APP_PASSWORD }}
        run: python packaging/make_package.py

      - name: Install, test and uninstall
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          function Invoke-Program($program, $arguments) {
            $process = Start-Process $program $arguments -PassThru -Wait
            if ($process.ExitCode) { throw "$program ended with status $($process.ExitCode)" }
          }
          $app = "$env:LOCALAPPDATA\Programs\BCGView"
          Invoke-Program (Get-Item dist\*-setup.exe).FullName "/S"
          & "$app\bcgview-cli.exe" self-test -o self-test\console
          if ($LASTEXITCODE) { exit $LASTEXITCODE }
          Invoke-Program "$app\BCGView.exe" "self-test -o self-test\windowed"
          Invoke-Program "$app\Uninstall.exe" "/S"
          if (Test-Path "$app\BCGView.exe") { throw "The uninstaller left the app" }

      - name: Test the app in the disk image
        if: runner.os == 'macOS'
        run: |
          hdiutil attach dist/*.dmg -readonly -nobrowse -mountpoint "$RUNNER_TEMP/image"
          codesign --verify --deep --strict "$RUNNER_TEMP/image/BCGView.app"
          "$RUNNER_TEMP/image/BCGView.app/Contents/MacOS/bcgview" self-test -o self-test

      - name: Test the unpacked archive
        if: runner.os == 'Linux'
        run: |
          mkdir "$RUNNER_TEMP/my café"
          tar -xzf dist/*.tar.gz -C "$RUNNER_TEMP/my café"
          xvfb-run -s "-screen 0 1920x1080x24" env PATH=/nowhere "$RUNNER_TEMP/my café/BCGView/bcgview" self-test -o self-test

      - name: Keep what the self-test saw
        if: always()
        uses: actions/upload-artifact@ea165f8d65b6e75b540449e92b4886f43607fa02 # v4.6.2
        with:
          name: self-test-${{ matrix.system }}
          path: |
            self-test/**/self-test.txt
            self-test/**/window.png
      - uses: actions/upload-artifact@ea165f8d65b6e75b540449e92b4886f43607fa02 # v4.6.2
        with:
          name: package-${{ matrix.system }}
          path: dist/BCGView-*
          if-no-files-found: error

  release:
    if: github.ref_type == 'tag'
    needs: [checks, package]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    env:
      GH_TOKEN: ${{ github.token }}
      GH_REPO: ${{ github.repository }}
    steps:
      - uses: actions/download-artifact@d3f86a106a0bac45b974a628896c90dbdf5c8093 # v4.3.0
        with:
          pattern: package-*
          merge-multiple: true
      - name: Attach the packages; a new release is a draft
        run: |
          sha256sum BCGView-* > SHA256SUMS
          gh release view "$GITHUB_REF_NAME" || gh release create "$GITHUB_REF_NAME" --draft --title "BCGView $GITHUB_REF_NAME" --notes ""
          gh release upload "$GITHUB_REF_NAME" BCGView-* SHA256SUMS --clobber
