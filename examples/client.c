// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Sends one reading to the service "meters" and prints the answer. */
#include <err.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>

#include <linux/best.h>

int main(int argc, char **argv)
{
	struct sockaddr_best to = { AF_BEST, .sbest_service = "meters" };
	const char *reading = argc > 1 ? argv[1] : "1234.5 kWh";
	struct timeval patience = { .tv_sec = 30 };
	char answer[1500];
	ssize_t len;
	int fd = socket(AF_BEST, SOCK_DGRAM, 0);

	/* The SIM authenticates here, unless there is a session already. */
	if (fd < 0 || connect(fd, (struct sockaddr *)&to, sizeof(to)))
		err(1, "cannot connect to %s", to.sbest_service);
	if (send(fd, reading, strlen(reading), 0) < 0)
		err(1, "cannot send");

	/* As with UDP, either datagram can be lost. */
	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
	len = recv(fd, answer, sizeof(answer), 0);
	if (len < 0)
		err(1, "no answer");
	printf("%.*s\n", (int)len, answer);
	return 0;
}
