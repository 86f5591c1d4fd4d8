"""`easeye replay`."""

import sys
from argparse import Namespace

from ..config import load_config
from ..errors import BadInput
from ..files.recognise import log_warnings, open_eeg, open_gaze
from ..messages import encode, state_message
from ..models import load_scorer
from ..notices import Notices
from ..pipeline import Pipeline
from ..replay import drive, file_inputs, file_rig
from ..storage import load_profile, save_profile


def replay(arguments: Namespace) -> None:
    if not (arguments.eeg_file or arguments.gaze_file):
        raise BadInput("there is nothing to replay. Give --eeg FILE, --gaze FILE or both.")
    config = load_config(arguments.config, vars(arguments))
    eeg = open_eeg(arguments.eeg_file, config.layouts) if arguments.eeg_file else None
    gaze = open_gaze(arguments.gaze_file, config.layouts) if arguments.gaze_file else None
    profile = load_profile(config.profile, config.settings.wearer_id)
    if arguments.save_profile:
        # Only a profile may be overwritten, and only this wearer's.
        load_profile(arguments.save_profile, profile.wearer_id, may_be_new=True)
    pipeline = Pipeline(config.settings, load_scorer(config.model), file_rig(eeg, gaze), profile)
    notices = Notices(pipeline)
    for state in drive(pipeline, file_inputs(eeg, gaze)):
        notices.see(state)
        sys.stdout.write(encode(state_message(state, None, config.features)) + "\n")
    log_warnings(eeg, gaze)
    if arguments.save_profile:
        save_profile(arguments.save_profile, pipeline.profile)
