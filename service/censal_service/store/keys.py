"""Organizations and their keys."""

import hashlib
import secrets
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import bindparam, select

from censal.errors import quotable
from censal_service.problems import NotFoundError
from censal_service.store.database import Database
from censal_service.store.schema import Key, Organization, now

# It owns all that is stored before there are keys. The first migration makes it.
FIRST_ORGANIZATION_ID = 1

_ANY_KEY = select(Key.id).limit(1)
_ACTIVE_KEY = (
    select(Key.id, Key.role, Key.organization_id, Organization.name)
    .join(Organization)
    .where(Key.sha256 == bindparam("digest"), Key.revoked_at.is_(None))
    .where(Key.expires_at.is_(None) | (Key.expires_at > bindparam("now")))
)


class ActiveKey(NamedTuple):
    id: str
    role: str
    organization_id: int
    organization: str


class Keys:
    def __init__(self, database: Database) -> None:
        self._database = database

    def create(
        self, organization: str, role: str, label: str = "", expires_at: datetime | None = None
    ) -> tuple[Key, str]:
        """Make a key, and return its secret, which is not stored.

        The very first key gives its organization's name to the one that was there before keys.
        """
        key_id = secrets.token_hex(6)
        secret = f"censal_{key_id}_{secrets.token_hex(24)}"
        with self._database.write() as session:
            first = session.get_one(Organization, FIRST_ORGANIZATION_ID, with_for_update=True)
            if session.scalar(_ANY_KEY) is None:
                first.name = organization
            owner = session.scalar(select(Organization).filter_by(name=organization))
            key = Key(
                id=key_id,
                organization=owner or Organization(name=organization),
                role=role,
                label=label,
                sha256=_digest(secret),
                created_at=now(),
                expires_at=expires_at,
            )
            session.add(key)
        return key, secret

    def any_made(self) -> bool:
        """Revoked keys count, so that revoking the last one does not open the service."""
        return bool(self._database.rows(_ANY_KEY))

    def find(self, secret: str) -> ActiveKey | None:
        """The key with this secret, unless it has expired or was revoked."""
        found = self._database.rows(_ACTIVE_KEY, digest=_digest(secret), now=now())
        return ActiveKey(*found[0]) if found else None

    def all(self) -> list[Key]:
        with self._database.read() as session:
            return list(session.scalars(select(Key).order_by(Key.created_at)))

    def change(self, key_id: str, **moments: datetime | None) -> None:
        """Set a key's `expires_at` or `revoked_at`."""
        with self._database.write() as session:
            key = session.get(Key, key_id)
            if key is None:
                raise NotFoundError(f"There is no key {quotable(key_id)!r}.")
            for name, moment in moments.items():
                setattr(key, name, moment)

    def organization_id(self, name: str | None) -> int:
        """The organization of this name, or else the first."""
        if name is None:
            return FIRST_ORGANIZATION_ID
        with self._database.read() as session:
            found = session.scalar(select(Organization.id).filter_by(name=name))
        if found is None:
            raise NotFoundError(f"There is no organization {quotable(name)!r}.")
        return found


def state_of(key: Key) -> str:
    if key.revoked_at:
        return "revoked"
    return "expired" if key.expires_at and key.expires_at <= now() else "active"


def _digest(secret: str) -> str:
    # A secret is 192 random bits, so it needs no salt and no slow hash.
    return hashlib.sha256(secret.encode()).hexdigest()
