/*
 * A UDP echo load that takes little of the processor from what it measures.
 *
 *   echo serve ADDRESS
 *   echo load ADDRESS SERVER    prints the round trips of one second
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

enum {
    PORT = 12345,
    PAYLOAD_BYTES = 32,
    IN_FLIGHT = 32,
    LOSS_MICROSECONDS = 200000
};

static struct sockaddr_in6 address_of(const char *text)
{
    struct sockaddr_in6 address = {.sin6_family = AF_INET6, .sin6_port = htons(PORT)};
    inet_pton(AF_INET6, text, &address.sin6_addr);
    return address;
}

static double seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec / 1e9;
}

static _Noreturn void serve(int udp)
{
    puts("ready");
    fflush(stdout);
    for (;;) {
        char payload[PAYLOAD_BYTES];
        struct sockaddr_in6 client;
        socklen_t size = sizeof client;
        ssize_t length = recvfrom(udp, payload, sizeof payload, 0, (struct sockaddr *)&client, &size);
        if (length >= 0)
            sendto(udp, payload, length, 0, (struct sockaddr *)&client, size);
    }
}

static long load(int udp, struct sockaddr_in6 server)
{
    const char payload[PAYLOAD_BYTES] = "the same in both directions";
    const struct timeval patience = {.tv_usec = LOSS_MICROSECONDS};
    setsockopt(udp, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    long round_trips = 0;
    int in_flight = 0;
    for (double end = seconds() + 1; seconds() < end;) {
        for (; in_flight < IN_FLIGHT; in_flight++) {
            sendto(udp, payload, sizeof payload, 0, (struct sockaddr *)&server, sizeof server);
        }
        char answer[PAYLOAD_BYTES];
        ssize_t length = recv(udp, answer, sizeof answer, 0);
        in_flight = length < 0 ? 0 : in_flight - 1;
        round_trips += length == PAYLOAD_BYTES && memcmp(answer, payload, sizeof payload) == 0;
    }
    return round_trips;
}

int main(int count, char **arguments)
{
    if (count < 3)
        return 2;
    int udp = socket(AF_INET6, SOCK_DGRAM, 0);
    struct sockaddr_in6 own = address_of(arguments[2]);
    if (bind(udp, (struct sockaddr *)&own, sizeof own) < 0) {
        perror("bind");
        return 1;
    }
    if (count == 3)
        serve(udp);
    printf("%ld\n", load(udp, address_of(arguments[3])));
    return 0;
}
