"""The market that a command's SOURCE and options describe."""

from argparse import Namespace

from graphflow.face import wrap
from graphflow.market import Market
from graphflow.network import Assembly
from graphflow.scenario import Change, keywords, parse_value, split_setting


def load_market(args: Namespace) -> Market:
    options = {key: vars(args)[key] for key in ("links", "model", "scale")}
    settings = [{key: value} for key, value in options.items() if value is not None]
    settings += [{key: parse_value(key, value)} for key, value in map(split_setting, args.set)]
    # One change for each, so that `columns.x=MW` and then `columns.x.fill=0` add up.
    changes = (Change(keywords(each), "command line") for each in settings)
    return wrap(Market, Assembly.open(args.source, *changes))
