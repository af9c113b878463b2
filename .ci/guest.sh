# Sourced, in place of common.sh, by the checks that boot a Linux guest. The guest has Debian's
# kernel, busybox and no network. Its files are gathered in $work/guest.
source "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/common.sh"
need busybox-static cpio kmod

# Debian's default kernel, unpacked but not installed: $kernel/boot/vmlinuz-* and its modules.
kernel=${XDG_CACHE_HOME:-$HOME/.cache}/reknit-guest-kernel
unpack_kernel() {
    local package
    apt-get update -qq >&2
    package=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2 }')
    (cd "$work" && apt-get download -qq "$package" && dpkg -x linux-image-*.deb kernel)
    depmod -b "$work/kernel" "$(ls "$work/kernel/lib/modules")"
    # In two steps, so that a copy between file systems is never seen half done.
    rm -rf "$kernel.new"
    mv "$work/kernel" "$kernel.new"
    mv "$kernel.new" "$kernel"
}
mkdir -p "$(dirname "$kernel")"
{
    flock 9
    [ -d "$kernel" ] || unpack_kernel
} 9>"$kernel.lock"

mkdir -p "$work"/guest/{bin,dev,proc,mnt,modules}
cp /bin/busybox "$work/guest/bin/"

# carry PROGRAM NAME: puts a program on the guest's path, with its libraries.
carry() {
    cp "$1" "$work/guest/bin/$2"
    ldd "$1" | grep -o '/[^ ]*' | xargs -r cp --parents -L -t "$work/guest"
}

# carry_modules NAME...: the guest loads these kernel modules, and what they need, as it starts.
carry_modules() {
    local module order
    modprobe -d "$kernel" -S "$(ls "$kernel/lib/modules")" -a --show-depends "$@" |
        awk '$1 == "insmod" && !seen[$2]++ { print $2, 100 + NR }' |
        while read -r module order; do cp "$module" "$work/guest/modules/$order.ko"; done
}

# Makes $work/initrd, which runs standard input as a shell script.
pack() {
    {
        echo '#!/bin/busybox sh'
        echo '/bin/busybox --install -s /bin'
        echo 'mount -t proc proc /proc; mount -t devtmpfs dev /dev'
        echo 'for module in /modules/*; do insmod $module 2>/dev/null; done'
        cat
    } >"$work/guest/init"
    chmod +x "$work/guest/init"
    (cd "$work/guest" && find . | cpio -o -H newc --quiet) >"$work/initrd"
}
