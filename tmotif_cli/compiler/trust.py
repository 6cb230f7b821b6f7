"""Who could have written a file or a directory, by its owner and mode."""

import grp
import os
import pwd
from stat import S_IWGRP, S_IWOTH


def is_kept_by(owners: set[int], status: os.stat_result) -> bool:
    """Whether it belongs to one of these users, and nobody else can write it."""
    if status.st_uid not in owners or status.st_mode & S_IWOTH:
        return False
    return not status.st_mode & S_IWGRP or _is_private(status.st_gid, status.st_uid)


def is_as_safe_as(source: os.stat_result, status: os.stat_result) -> bool:
    """Whether all who can write it are this user or root, or could as well change the source."""
    owners = {os.getuid(), 0, source.st_uid}
    if source.st_mode & S_IWOTH or is_kept_by(owners, status):
        return True
    if not source.st_mode & S_IWGRP or status.st_mode & S_IWOTH:
        return False
    if status.st_mode & S_IWGRP and status.st_gid != source.st_gid:
        return False
    return status.st_uid in owners or _is_member(source.st_gid, status.st_uid)


def _is_private(gid: int, uid: int) -> bool:
    """Systems with a umask of 002 give each user a group of the same name."""
    try:
        group, user = grp.getgrgid(gid), pwd.getpwuid(uid)
    except KeyError:
        return False
    return (user.pw_gid, user.pw_name) == (gid, group.gr_name) and set(group.gr_mem) <= {user.pw_name}


def _is_member(gid: int, uid: int) -> bool:
    try:
        user = pwd.getpwuid(uid)
    except KeyError:
        return False
    return gid in os.getgrouplist(user.pw_name, user.pw_gid)
