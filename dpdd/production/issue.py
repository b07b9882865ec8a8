"""Issue a forecast: its store, `latest` and its page. It neither waits for its scores nor fails with them."""

import logging
from dataclasses import dataclass, field
from pathlib import Path

from dpdd.errors import InputError
from dpdd.io.stores.metadata import DamagedStoreError
from dpdd.io.stores.publisher import Publisher
from dpdd.production.auto_scores import AutoScores, ShortRecordError
from dpdd.production.pages import list_pages, make_page
from dpdd.production.steps import StepRunner
from dpdd.production.stores import make_store
from dpdd.scoring.skill import open_scores, skill_of
from dpdd.sst.outline import frame
from dpdd.sst.request import Request

logger = logging.getLogger(__name__)

WITHOUT_SKILL = "Published without skill."
WITHOUT_PAGE = "Published without its outlook page."


@dataclass
class Issued:
    store: str  # its address
    is_new: bool
    scores: str | None
    latest_stays: str | None = None  # why
    page: str | None = None
    notes: list[str] = field(default_factory=list)  # of what it lacks, through nobody's fault
    failures: dict[str, Exception] = field(default_factory=dict)  # by what it therefore lacks


@dataclass(frozen=True)
class Issuer:
    request: Request
    publisher: Publisher
    step: StepRunner
    scheduler: str | None = None
    take_latest: bool = False
    page: bool = True
    may_go_back: bool = False  # `latest` may move to an earlier init

    def issue(self, scores: str | None = None) -> Issued:
        """Scores that do not suit the forecast are refused."""
        publisher = self.publisher
        name, is_new = make_store(self.request, publisher, self.step, scores=scores, scheduler=self.scheduler)
        issued = Issued(publisher.address(name), is_new, scores)
        # Also when the store was there: its run may have been killed just before this.
        issued.latest_stays = publisher.move_latest(name, insist=self.take_latest, go_back=self.may_go_back)
        try:
            try:
                issued.page = self.step("page", lambda: make_page(publisher, name)) if self.page else None
            finally:
                list_pages(publisher)
        except Exception as error:
            issued.failures[WITHOUT_PAGE] = error
        return issued

    def issue_if_suited(self, scores: str) -> Issued:
        """With scores that were set for all runs, and so need not suit this one."""
        try:
            note = misfit(self.request, scores)
        except Exception as error:
            issued = self.issue()
            issued.failures[WITHOUT_SKILL] = error
            return issued
        issued = self.issue(None if note else scores)
        issued.notes += [note] if note else []
        return issued

    def issue_and_score(self, auto: AutoScores) -> Issued:
        """If the scores are still to be made, the forecast is first issued without them."""
        try:
            is_scored = auto.is_scored()
        except Exception:  # `score` asks again, once the forecast is safe
            is_scored = False
        first = None if is_scored else self.issue()
        try:
            if first:
                logger.info("Published for now without skill: %s", first.page or Path(first.store).name)
                auto.score(self.step, self.scheduler)
            return self.issue(auto.scores)
        except ShortRecordError as reason:
            first = first or self.issue()
            first.notes.append(f"{WITHOUT_SKILL} {reason}")
        except Exception as error:
            first = first or self.issue()  # which fails too, if the scores were not the cause
            first.failures[WITHOUT_SKILL] = error
        return first


def misfit(request: Request, scores: str) -> str | None:
    """Why the scores are not for this request, if so. Scores that cannot be read raise an error."""
    opened = open_scores(scores)
    try:
        skill_of(frame(request), opened)
    except DamagedStoreError:
        raise
    except InputError as reason:
        return f"{WITHOUT_SKILL} {reason} Or set DPDD_SCORES=auto, which scores whatever is forecast."
    return None
