// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Serves "meters": prints who sent each reading, and answers it. */
#include <err.h>
#include <stdio.h>
#include <sys/socket.h>

#include <linux/best.h>

int main(void)
{
	struct sockaddr_best addr = { AF_BEST, .sbest_service = "meters" };
	struct sockaddr *sa = (struct sockaddr *)&addr;
	int fd = socket(AF_BEST, SOCK_DGRAM, 0);

	if (fd < 0 || bind(fd, sa, sizeof(addr)))
		err(1, "cannot bind %s", addr.sbest_service);
	setvbuf(stdout, NULL, _IOLBF, 0);
	printf("serving %s\n", addr.sbest_service);

	for (;;) {
		socklen_t size = sizeof(addr);
		char data[1500];
		ssize_t len = recvfrom(fd, data, sizeof(data), 0, sa, &size);

		if (len < 0)
			err(1, "cannot receive");
		/* The address names the subscriber whose SIM made the keys. */
		printf("%s sent %.*s\n", addr.sbest_peer, (int)len, data);
		if (sendto(fd, "thanks", 6, 0, sa, size) < 0)
			warn("cannot answer %s", addr.sbest_peer);
	}
}
