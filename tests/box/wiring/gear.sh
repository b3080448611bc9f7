# To the host go "TOPIC PAYLOAD", and "tick" to ask for readings. Back comes "USER TOPIC PAYLOAD".
exec <> /dev/virtio-ports/gear >&0
# One client for both topics, so that the host hears them in the order in which they were sent.
mosquitto_sub -u viewer -P "$(cat /etc/survd/viewer.password)" -v -q 1 \
    -t 'survd/station/command/+' -t survd/station/event &
while sleep 2; do echo tick; done &
while read -r user topic payload; do
    read -r password < "/etc/survd/$user.password"
    mosquitto_pub -u "$user" -P "$password" -q 1 -t "$topic" -m "$payload"
done
