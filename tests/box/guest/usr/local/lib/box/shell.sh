# A line from the host is a script in base64. The answer is its status, output and errors.
until [ -e /dev/virtio-ports/shell ]; do sleep 0.2; done
exec <> /dev/virtio-ports/shell >&0
echo ready
while read -r script; do
    sh -ec "$(echo "$script" | base64 -d)" < /dev/null > /run/box.out 2> /run/box.err
    echo "$?,$(base64 -w0 /run/box.out),$(base64 -w0 /run/box.err)"
done
