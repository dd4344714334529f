/* The server's log: a line for each event on standard error, with the time in UTC. */
#ifndef SERVER_LOG_H
#define SERVER_LOG_H

void log_event(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* For what a sender can cause at will: only a few of these are written each second. */
void log_limited(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
